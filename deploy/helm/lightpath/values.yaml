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
  # Accept client certificates of the secret's ca.crt.
  clientCertificates: false
users:
  # Has users.yaml. May be empty if tls.clientCertificates is on.
  secret: lightpath-users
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

resources:
  requests: {cpu: 500m, memory: 512Mi}
  limits: {memory: 2Gi}

disruptionBudget:
  maxUnavailable: 1

networkPolicy:
  enabled: true
  # Who may reach each port. The default is the pods of the same namespace.
  gnmiFrom: [{podSelector: {}}]
  httpFrom: [{podSelector: {}}]

serviceMonitor:
  enabled: false
  # Has `token`, from `lightpath user add --with-token`.
  tokenSecret: lightpath-metrics
