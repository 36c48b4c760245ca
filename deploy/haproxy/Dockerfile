ARG HAPROXY_IMAGE=haproxy:2.6
FROM ${HAPROXY_IMAGE}
COPY haproxy.cfg /usr/local/etc/haproxy/haproxy.cfg
CMD ["haproxy", "-db", "-f", "/usr/local/etc/haproxy/haproxy.cfg"]
