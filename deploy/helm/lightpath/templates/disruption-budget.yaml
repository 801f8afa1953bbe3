apiVersion: policy/v1
kind: PodDisruptionBudget
{{ include "lightpath.metadata" . }}
spec:
  maxUnavailable: {{ .Values.disruptionBudget.maxUnavailable }}
  selector:
    matchLabels: {{- include "lightpath.labels" . | nindent 6 }}
