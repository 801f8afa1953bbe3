apiVersion: v1
kind: Service
{{ include "lightpath.metadata" . }}
spec:
  type: {{ .Values.serviceType }}
  selector: {{- include "lightpath.labels" . | nindent 4 }}
  ports:
    - {name: gnmi, port: {{ .Values.ports.gnmi }}, targetPort: gnmi}
    - {name: http, port: {{ .Values.ports.http }}, targetPort: http}
