# Stands in for python:3.11-slim.
ARG BASE
FROM $BASE
RUN apt-get update -qq \
    && apt-get install -qq -y --no-install-recommends python-is-python3 python3-pip python3-venv
# So that pip reaches packages the way it does on this machine.
COPY pip.conf certificates.pem /etc/
