{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "lightpath.metadata" . }}
spec:
  podSelector:
    matchLabels: {{- include "lightpath.labels" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - {ports: [{port: gnmi}], from: {{ toJson .Values.networkPolicy.gnmiFrom }}}
    - {ports: [{port: http}], from: {{ toJson .Values.networkPolicy.httpFrom }}}
{{- end }}
