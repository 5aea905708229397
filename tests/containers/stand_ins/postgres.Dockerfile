# Stands in for postgres:15-alpine.
ARG BASE
FROM $BASE
RUN mkdir -p /etc/postgresql-common/createcluster.d \
    && echo 'create_main_cluster = false' > /etc/postgresql-common/createcluster.d/none.conf \
    && apt-get update -qq \
    && apt-get install -qq -y --no-install-recommends postgresql-15 \
    && install -d -o postgres -m 700 /var/lib/postgresql/data
ENV PATH=/usr/lib/postgresql/15/bin:$PATH PGDATA=/var/lib/postgresql/data LANG=C.UTF-8
COPY start-postgres.sh /
USER postgres
STOPSIGNAL SIGINT
CMD ["bash", "/start-postgres.sh"]
