# Stands in for nginx:stable-alpine, whose shell and tools are BusyBox's.
ARG BASE
FROM $BASE
RUN apt-get update -qq \
    && apt-get install -qq -y --no-install-recommends busybox curl nginx-light \
    && for tool in awk cat sed sh sleep sort; do ln -s /bin/busybox /usr/local/bin/$tool; done \
    && rm /etc/nginx/sites-enabled/default \
    && ln -sf /dev/stderr /var/log/nginx/error.log
STOPSIGNAL SIGQUIT
CMD ["nginx", "-g", "daemon off;"]
