# The build context is a folder that holds the static binary:
#
#   CGO_ENABLED=0 go build -o dist/image/plethora ./cmd/plethora
#   docker build -t plethora -f deploy/Dockerfile dist/image

# Without a shell, this is the way to an empty folder that the user may write.
FROM scratch AS empty
WORKDIR /data

FROM scratch
COPY --from=empty --chown=65532:65532 /data /data
COPY plethora /plethora
USER 65532:65532
WORKDIR /data
ENV TMPDIR=/data
ENTRYPOINT ["/plethora"]
