image:
  # Build it from deploy/Dockerfile, and push it to a registry of your own.
  repository: lightpath
  # The chart's appVersion if empty.
  tag: ""
  pullSecrets: []

# More than one needs etcd.endpoints.
replicas: 1
bindAddress: 0.0.0.0
ports: {gnmi: 57400, http: 8080}
serviceType: ClusterIP

# Serve without TLS and without users.
insecure: false
tls:
  # Has tls.crt and tls.key.
  secret: lightpath-tls
  # Accept client certificates of the secret's ca.crt, which `kubectl create secret tls` does not add.
  clientCertificates: false
users:
  # Has users.yaml. May be empty if tls.clientCertificates is on.
  secret: lightpath-users
devices:
  # Has credentials.yaml, and the certificates that it names. No device is dialled if empty.
  secret: ""
secretsPath: /etc/lightpath

# The embedded store, which is used when there are no etcd endpoints.
persistence:
  path: /data
  size: 2Gi
  storageClass: ""

etcd:
  endpoints: []
  prefix: /lightpath/
  # Has ca.crt, and with clientCertificate also tls.crt and tls.key.
  tlsSecret: ""
  clientCertificate: false
  # Has username and password.
  credentialsSecret: ""

# More LIGHTPATH_* and OTEL_* variables, by name.
env: {}
# More variables as Kubernetes writes them, for those that need `valueFrom`.
extraEnv: []

# The server finds the memory limit by itself, and refuses the requests that would pass it.
resources:
  requests: {cpu: 500m, memory: 512Mi}
  limits: {memory: 2Gi}

disruptionBudget:
  maxUnavailable: 1

networkPolicy:
  enabled: true
  # Who may reach each port. The default is the pods of the same namespace. With [], nobody may.
  gnmiFrom: [{podSelector: {}}]
  httpFrom: [{podSelector: {}}]

serviceMonitor:
  enabled: false
  # Has `token`, from `lightpath user add --with-token`. It is not used without users.secret.
  tokenSecret: lightpath-metrics
  # Has tls.crt and tls.key of a client certificate, which Prometheus then shows in place of the token.
  clientSecret: ""
  # What Prometheus trusts. By default that is the server's own certificate, which every TLS secret has.
  ca: {secret: "", key: tls.crt}
  # The name in that certificate. SERVICE.NAMESPACE.svc if empty.
  serverName: ""
