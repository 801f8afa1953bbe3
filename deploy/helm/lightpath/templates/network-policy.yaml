{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
{{ include "lightpath.metadata" . }}
spec:
  podSelector:
    matchLabels: {{- include "lightpath.labels" . | nindent 6 }}
  policyTypes: [Ingress]
  {{- /* A rule whose `from` is empty would admit everyone. */}}
  {{- $sources := dict "gnmi" .Values.networkPolicy.gnmiFrom "http" .Values.networkPolicy.httpFrom }}
  {{- $rules := list }}
  {{- range $port, $from := $sources }}
  {{- if $from }}
  {{- $rules = append $rules (dict "ports" (list (dict "port" $port)) "from" $from) }}
  {{- end }}
  {{- end }}
  ingress: {{ toJson $rules }}
{{- end }}
