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

{{/* The secrets to mount, by the name of their folder. */}}
{{- define "lightpath.secrets" -}}
{{- if not .Values.insecure }}
tls: {{ required "tls.secret is needed unless insecure is true" .Values.tls.secret | quote }}
{{- with .Values.users.secret }}
users: {{ quote . }}
{{- end }}
{{- end }}
{{- with .Values.etcd.tlsSecret }}
etcd: {{ quote . }}
{{- end }}
{{- end }}

{{- define "lightpath.arguments" -}}
{{- $secrets := .Values.secretsPath -}}
- serve
- --listen={{ .Values.bindAddress }}:{{ .Values.ports.gnmi }}
- --http={{ .Values.bindAddress }}:{{ .Values.ports.http }}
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
