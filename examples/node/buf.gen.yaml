version: v2
clean: true
inputs:
  - directory: ../../proto
  # The messages that carry a bad request's faults.
  - directory: node_modules/google-proto-files
    paths:
      - node_modules/google-proto-files/google/rpc/status.proto
      - node_modules/google-proto-files/google/rpc/error_details.proto
plugins:
  - local: protoc-gen-ts_proto
    out: src/gen
    opt:
      - outputServices=grpc-js
      - importSuffix=.js
      - esModuleInterop=true
