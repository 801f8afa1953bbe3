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
      {{- $monitor := .Values.serviceMonitor }}
      {{- if and $monitor.clientSecret (not .Values.tls.clientCertificates) }}
      {{- fail "serviceMonitor.clientSecret needs tls.clientCertificates" }}
      {{- end }}
      {{- if not (or $monitor.clientSecret .Values.users.secret) }}
      {{- fail "without users.secret no token is known, so serviceMonitor.clientSecret is needed" }}
      {{- end }}
      {{- if not $monitor.clientSecret }}
      authorization: {credentials: {name: {{ quote $monitor.tokenSecret }}, key: token}}
      {{- end }}
      tlsConfig:
        serverName: {{ $monitor.serverName | default (printf "%s.%s.svc" (include "lightpath.name" .) .Release.Namespace) | quote }}
        ca: {secret: {name: {{ $monitor.ca.secret | default .Values.tls.secret | quote }}, key: {{ quote $monitor.ca.key }}}}
        {{- with $monitor.clientSecret }}
        cert: {secret: {name: {{ quote . }}, key: tls.crt}}
        keySecret: {name: {{ quote . }}, key: tls.key}
        {{- end }}
      {{- end }}
{{- end }}
