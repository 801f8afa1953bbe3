{{- $embedded := empty .Values.etcd.endpoints }}
{{- include "lightpath.check" . }}
{{- $secrets := include "lightpath.secrets" . | fromYaml }}
{{- $scheme := ternary "HTTP" "HTTPS" .Values.insecure }}
apiVersion: apps/v1
kind: {{ ternary "StatefulSet" "Deployment" $embedded }}
{{ include "lightpath.metadata" . }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels: {{- include "lightpath.labels" . | nindent 6 }}
  {{- if $embedded }}
  serviceName: {{ include "lightpath.name" . }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: {{ .Values.persistence.size | quote }}}}
        {{- with .Values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
  {{- end }}
  template:
    metadata:
      labels: {{- include "lightpath.labels" . | nindent 8 }}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      imagePullSecrets: {{ toJson .Values.image.pullSecrets }}
      securityContext: {runAsNonRoot: true, runAsUser: 65532, fsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "lightpath.labels" . | nindent 14 }}
      containers:
        - name: lightpath
          image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
          args: {{- include "lightpath.arguments" . | nindent 12 }}
          env:
            {{- range $name, $value := merge (dict) .Values.env (dict "LIGHTPATH_LOG_FORMAT" "json") }}
            - {name: {{ quote $name }}, value: {{ toJson $value | trimAll "\"" | printf "\"%s\"" }}}
            {{- end }}
            {{- with .Values.etcd.credentialsSecret }}
            - {name: LIGHTPATH_ETCD_USER, valueFrom: {secretKeyRef: {name: {{ quote . }}, key: username}}}
            - {name: LIGHTPATH_ETCD_PASSWORD, valueFrom: {secretKeyRef: {name: {{ quote . }}, key: password}}}
            {{- end }}
            {{- range .Values.extraEnv }}
            - {{ toJson . }}
            {{- end }}
          ports:
            - {name: gnmi, containerPort: {{ .Values.ports.gnmi }}}
            - {name: http, containerPort: {{ .Values.ports.http }}}
          livenessProbe: {httpGet: {path: /healthz, port: http, scheme: {{ $scheme }}}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http, scheme: {{ $scheme }}}, periodSeconds: 2}
          resources: {{ toJson .Values.resources }}
          securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
          {{- if or $embedded $secrets }}
          volumeMounts:
            {{- if $embedded }}
            - {name: data, mountPath: {{ quote .Values.persistence.path }}}
            {{- end }}
            {{- range $name, $_ := $secrets }}
            - {name: {{ $name }}, mountPath: "{{ $.Values.secretsPath }}/{{ $name }}", readOnly: true}
            {{- end }}
          {{- end }}
      {{- with $secrets }}
      volumes:
        {{- range $name, $secret := . }}
        - {name: {{ $name }}, secret: {secretName: {{ quote $secret }}}}
        {{- end }}
      {{- end }}
