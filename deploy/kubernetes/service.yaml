# Headless: the name resolves to every ready pod, and the client spreads its calls over them.
# A cluster IP would send all of a client's calls to one pod, since they share a connection.
apiVersion: v1
kind: Service
metadata:
  name: lotplan
  labels: {app.kubernetes.io/name: lotplan}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: lotplan}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc, appProtocol: kubernetes.io/h2c}
    - {name: metrics, port: 9464, targetPort: metrics}
