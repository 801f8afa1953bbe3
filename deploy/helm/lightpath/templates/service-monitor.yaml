{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "lightpath.metadata" . }}
spec:
  selector:
    matchLabels: {{- include "lightpath.labels" . | nindent 6 }}
  endpoints:
    - port: http
      {{- if not .Values.insecure }}
      scheme: https
      authorization: {credentials: {name: {{ quote .Values.serviceMonitor.tokenSecret }}, key: token}}
      tlsConfig:
        serverName: {{ include "lightpath.name" . }}.{{ .Release.Namespace }}.svc
        ca: {secret: {name: {{ quote .Values.tls.secret }}, key: ca.crt}}
      {{- end }}
{{- end }}
