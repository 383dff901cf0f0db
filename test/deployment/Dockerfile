# A machine with systemd, for scripts/test-package. The package is installed once that runs.
ARG BASE
FROM ${BASE}
ARG DEBIAN_FRONTEND=noninteractive
RUN apt-get update && apt-get install -y --no-install-recommends dbus gcc libc6-dev systemd
COPY sigstp.deb /
RUN apt-get install -y --no-install-recommends --download-only /sigstp.deb
STOPSIGNAL SIGRTMIN+3
CMD ["/lib/systemd/systemd"]
