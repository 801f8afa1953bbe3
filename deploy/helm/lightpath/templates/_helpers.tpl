{{- define "lightpath.name" -}}
{{ contains "lightpath" .Release.Name | ternary .Release.Name (printf "%s-lightpath" .Release.Name) | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "lightpath.labels" -}}
app.kubernetes.io/name: lightpath
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "lightpath.metadata" -}}
metadata:
  name: {{ include "lightpath.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "lightpath.labels" . | nindent 4 }}
{{- end }}

{{/* Refuses the values with which no pod would start. */}}
{{- define "lightpath.check" -}}
{{- $etcd := .Values.etcd }}
{{- if and (empty $etcd.endpoints) (gt (int .Values.replicas) 1) }}
{{- fail "more than one replica needs etcd.endpoints" }}
{{- end }}
{{- if not (or .Values.insecure .Values.users.secret .Values.tls.clientCertificates) }}
{{- fail "give users.secret or tls.clientCertificates, or else insecure" }}
{{- end }}
{{- if and $etcd.clientCertificate (not $etcd.tlsSecret) }}
{{- fail "etcd.clientCertificate needs etcd.tlsSecret" }}
{{- end }}
{{- range $etcd.endpoints }}
{{- if and $etcd.tlsSecret (hasPrefix "http://" (lower .)) }}
{{- fail "etcd.tlsSecret is given, and yet an endpoint is plaintext" }}
{{- end }}
{{- end }}
{{- end }}

{{/* The secrets to mount, by the name of their folder. */}}
{{- define "lightpath.secrets" -}}
{{- if not .Values.insecure }}
tls: {{ required "tls.secret is needed unless insecure is true" .Values.tls.secret | quote }}
{{- with .Values.users.secret }}
users: {{ quote . }}
{{- end }}
{{- end }}
{{- with .Values.devices.secret }}
devices: {{ quote . }}
{{- end }}
{{- with .Values.etcd.tlsSecret }}
etcd: {{ quote . }}
{{- end }}
{{- end }}

{{- define "lightpath.arguments" -}}
{{- $secrets := .Values.secretsPath -}}
{{- $host := trimAll "[]" .Values.bindAddress -}}
{{- $host = contains ":" $host | ternary (printf "[%s]" $host) $host -}}
- serve
- --listen={{ $host }}:{{ .Values.ports.gnmi }}
- --http={{ $host }}:{{ .Values.ports.http }}
{{- if .Values.insecure }}
- --insecure
{{- else }}
- --tls-cert={{ $secrets }}/tls/tls.crt
- --tls-key={{ $secrets }}/tls/tls.key
{{- if .Values.tls.clientCertificates }}
- --tls-client-ca={{ $secrets }}/tls/ca.crt
{{- end }}
{{- if .Values.users.secret }}
- --users={{ $secrets }}/users/users.yaml
{{- end }}
{{- end }}
{{- if .Values.devices.secret }}
- --device-credentials={{ $secrets }}/devices/credentials.yaml
{{- end }}
{{- if .Values.etcd.endpoints }}
- --etcd={{ join "," .Values.etcd.endpoints }}
- --etcd-prefix={{ .Values.etcd.prefix }}
{{- if .Values.etcd.tlsSecret }}
- --etcd-ca={{ $secrets }}/etcd/ca.crt
{{- end }}
{{- if .Values.etcd.clientCertificate }}
- --etcd-cert={{ $secrets }}/etcd/tls.crt
- --etcd-key={{ $secrets }}/etcd/tls.key
{{- end }}
{{- else }}
- --data={{ .Values.persistence.path }}
{{- end }}
{{- end }}
