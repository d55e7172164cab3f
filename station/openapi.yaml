openapi: 3.1.0
info: {title: Plethora, version: "1"}
paths: {}
