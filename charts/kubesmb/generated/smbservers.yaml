# Generated from the schemas in crds/ by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: smbservers.kubesmb.io
spec:
  group: kubesmb.io
  scope: Namespaced
  names:
    kind: SmbServer
    listKind: SmbServerList
    plural: smbservers
    singular: smbserver
    categories:
      - kubesmb
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Address
          type: string
          jsonPath: .status.address
        - name: Shares
          type: integer
          jsonPath: .status.shares
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
              properties:
                name:
                  type: string
            spec:
              description: How the server runs.
              default: {}
              type: object
              properties:
                protocol:
                  description: Dialects and authentication.
                  default: {}
                  type: object
                  properties:
                    smb1:
                      default: false
                      description: Also speak SMB1, for old devices.
                      type: boolean
                    ntlm:
                      default: true
                      description: "`false` leaves only Kerberos: no local user or guest can log in."
                      type: boolean
                    ntlmv1:
                      default: false
                      description: Also accept NTLMv1 logins, which are weak, for old devices.
                      type: boolean
                    signing:
                      default: Required
                      description: Whether clients must sign their messages. Guests cannot, so under `Required` some guest clients hang up.
                      type: string
                      enum:
                        - Required
                        - Optional
                    multichannel:
                      default: Auto
                      description: "Who may open several connections for one session. `Auto`: a client that dialled the pod's own address."
                      type: string
                      enum:
                        - Auto
                        - Always
                        - Never
                    timeZone:
                      default: UTC
                      description: The IANA time zone of the DOS times that SMB1 clients see.
                      type: string
                      maxLength: 64
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[A-Z][-+_A-Za-z0-9]*(\/[A-Z][-+_A-Za-z0-9]*)*$') && self != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0
                          message: must be an IANA time zone, such as Europe/Berlin
                    codePage:
                      default: cp437
                      description: The character set of SMB1 clients that lack Unicode.
                      type: string
                      enum:
                        - cp437
                        - cp720
                        - cp737
                        - cp775
                        - cp850
                        - cp852
                        - cp855
                        - cp857
                        - cp858
                        - cp860
                        - cp861
                        - cp862
                        - cp863
                        - cp864
                        - cp865
                        - cp866
                        - cp869
                        - cp874
                        - cp932
                        - cp936
                        - cp949
                        - cp950
                        - cp1250
                        - cp1251
                        - cp1252
                        - cp1253
                        - cp1254
                        - cp1255
                        - cp1256
                        - cp1257
                        - cp1258
                domain:
                  description: The Kerberos realm or Active Directory domain whose users may log in.
                  type: object
                  properties:
                    realm:
                      type: string
                      maxLength: 253
                      x-kubernetes-validations:
                        - rule: self.matches(r'^[A-Za-z0-9][-_A-Za-z0-9]*(\.[-_A-Za-z0-9]+)*$')
                          message: must be a Kerberos realm, such as EXAMPLE.COM
                      description: The Kerberos realm. In Active Directory it is the domain's DNS name, in upper case.
                    keytabSecretRef:
                      description: The keys of an account that you manage.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The Secret's name, in this namespace.
                        key:
                          default: keytab
                          description: The key that holds the keytab.
                          type: string
                          maxLength: 253
                          pattern: ^[-._a-zA-Z0-9]+$
                      required:
                        - name
                    join:
                      description: "Instead of a keytab: the operator makes and keeps an Active Directory account."
                      type: object
                      properties:
                        credentialsSecretRef:
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                              description: Its name, in this namespace.
                          required:
                            - name
                          description: A Secret with the `username` and `password` of someone who may create computers. It can be deleted after the join.
                        computerName:
                          description: The account's name, and the host name that clients use. Without it, `metadata.name`.
                          type: string
                          maxLength: 253
                          x-kubernetes-validations:
                            - rule: self.matches(r'^[A-Za-z0-9]([-A-Za-z0-9]{0,13}[A-Za-z0-9])?$')
                              message: must have at most 15 letters, digits and '-', and not start or end with '-'
                        organizationalUnit:
                          description: Where the account is made, as in `OU=Servers,DC=example,DC=com`. Without it, where the domain puts computers.
                          type: string
                          maxLength: 1024
                          x-kubernetes-validations:
                            - rule: self.matches(r'^([Oo][Uu]|[Cc][Nn])=.+$')
                              message: must be a distinguished name, such as OU=Servers,DC=example,DC=com
                      required:
                        - credentialsSecretRef
                    kind:
                      default: Auto
                      description: "`ActiveDirectory` refuses a ticket that lists no groups. `MIT` accepts it, and never asks a controller."
                      type: string
                      enum:
                        - Auto
                        - ActiveDirectory
                        - MIT
                    controllers:
                      description: Domain controllers, by name or address. Without it, those that DNS names.
                      minItems: 1
                      maxItems: 16
                      type: array
                      items:
                        type: string
                        maxLength: 253
                        pattern: ^[-.:A-Za-z0-9]+$
                  required:
                    - realm
                  x-kubernetes-validations:
                    - rule: has(self.keytabSecretRef) != has(self.join)
                      message: set exactly one of keytabSecretRef and join
                    - rule: "!has(self.join) || self.kind != 'MIT'"
                      message: only Active Directory can be joined
                      fieldPath: .join
                service:
                  description: The Service in front of the server.
                  default: {}
                  type: object
                  properties:
                    type:
                      default: ClusterIP
                      description: How it is exposed.
                      type: string
                      enum:
                        - ClusterIP
                        - NodePort
                        - LoadBalancer
                    port:
                      default: 445
                      description: The port that clients connect to. Most Windows versions can use only 445.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    nodePort:
                      description: The port on each node. Without it, Kubernetes picks one.
                      type: integer
                      minimum: 1
                      maximum: 65535
                    clusterIP:
                      description: A fixed address from the cluster's range for Services, which a share that is made again gets back.
                      type: string
                      maxLength: 45
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([0-9]{1,3}(\.[0-9]{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:]+)$')
                          message: must be an IPv4 or IPv6 address
                    loadBalancerIP:
                      description: The address to ask the load balancer for, if it takes this field.
                      type: string
                      maxLength: 45
                      x-kubernetes-validations:
                        - rule: self.matches(r'^([0-9]{1,3}(\.[0-9]{1,3}){3}|[0-9a-fA-F]*:[0-9a-fA-F:]+)$')
                          message: must be an IPv4 or IPv6 address
                    annotations:
                      description: Annotations for the Service.
                      type: object
                      additionalProperties:
                        type: string
                    labels:
                      description: Labels for the Service.
                      type: object
                      additionalProperties:
                        type: string
                    loadBalancerClass:
                      description: Which load balancer implementation to use.
                      type: string
                    loadBalancerSourceRanges:
                      description: The client networks allowed in, as CIDRs.
                      type: array
                      items:
                        type: string
                    externalTrafficPolicy:
                      description: "`Local` keeps the client's address."
                      type: string
                      enum:
                        - Cluster
                        - Local
                    ipFamilies:
                      description: The IP families, the primary one first.
                      maxItems: 2
                      type: array
                      items:
                        type: string
                        enum:
                          - IPv4
                          - IPv6
                    ipFamilyPolicy:
                      description: Whether the Service gets an address in both families.
                      type: string
                      enum:
                        - SingleStack
                        - PreferDualStack
                        - RequireDualStack
                  x-kubernetes-validations:
                    - rule: "!has(self.nodePort) || self.type in ['NodePort', 'LoadBalancer']"
                      message: needs type NodePort or LoadBalancer
                      fieldPath: .nodePort
                    - rule: "!has(self.externalTrafficPolicy) || self.type in ['NodePort', 'LoadBalancer']"
                      message: needs type NodePort or LoadBalancer
                      fieldPath: .externalTrafficPolicy
                    - rule: "!has(self.loadBalancerIP) || self.type in ['LoadBalancer']"
                      message: needs type LoadBalancer
                      fieldPath: .loadBalancerIP
                    - rule: "!has(self.loadBalancerClass) || self.type in ['LoadBalancer']"
                      message: needs type LoadBalancer
                      fieldPath: .loadBalancerClass
                    - rule: "!has(self.loadBalancerSourceRanges) || self.type in ['LoadBalancer']"
                      message: needs type LoadBalancer
                      fieldPath: .loadBalancerSourceRanges
                pod:
                  description: The server's pod.
                  default: {}
                  type: object
                  properties:
                    image:
                      description: The server's image. Without it, the operator's.
                      type: string
                      minLength: 1
                    resources:
                      description: The server container's requests and limits.
                      type: object
                      properties:
                        requests:
                          type: object
                          additionalProperties:
                            anyOf:
                              - type: integer
                              - type: string
                            x-kubernetes-int-or-string: true
                            pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                        limits:
                          type: object
                          additionalProperties:
                            anyOf:
                              - type: integer
                              - type: string
                            x-kubernetes-int-or-string: true
                            pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                    securityContext:
                      description: The pod's security context. Set `runAsUser` and `runAsGroup` to the owner of the volume's files.
                      type: object
                      properties:
                        runAsUser:
                          type: integer
                          minimum: 0
                          maximum: 2147483647
                        runAsGroup:
                          type: integer
                          minimum: 0
                          maximum: 2147483647
                        runAsNonRoot:
                          type: boolean
                        fsGroup:
                          type: integer
                          minimum: 0
                          maximum: 2147483647
                        fsGroupChangePolicy:
                          type: string
                          enum:
                            - OnRootMismatch
                            - Always
                        supplementalGroups:
                          type: array
                          items:
                            type: integer
                            minimum: 0
                            maximum: 2147483647
                        supplementalGroupsPolicy:
                          type: string
                          enum:
                            - Merge
                            - Strict
                        seccompProfile:
                          type: object
                          properties:
                            type:
                              type: string
                              enum:
                                - RuntimeDefault
                                - Localhost
                                - Unconfined
                            localhostProfile:
                              type: string
                          required:
                            - type
                        appArmorProfile:
                          type: object
                          properties:
                            type:
                              type: string
                              enum:
                                - RuntimeDefault
                                - Localhost
                                - Unconfined
                            localhostProfile:
                              type: string
                          required:
                            - type
                        seLinuxOptions:
                          type: object
                          properties:
                            user:
                              type: string
                            role:
                              type: string
                            type:
                              type: string
                            level:
                              type: string
                        seLinuxChangePolicy:
                          type: string
                          enum:
                            - MountOption
                            - Recursive
                        sysctls:
                          type: array
                          items:
                            type: object
                            properties:
                              name:
                                type: string
                              value:
                                type: string
                            required:
                              - name
                              - value
                    nodeSelector:
                      description: Labels that the pod's node must have.
                      type: object
                      additionalProperties:
                        type: string
                    affinity:
                      description: The pod's scheduling constraints.
                      type: object
                      properties:
                        nodeAffinity:
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              type: object
                              properties:
                                nodeSelectorTerms:
                                  type: array
                                  items:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                              required:
                                - nodeSelectorTerms
                            preferredDuringSchedulingIgnoredDuringExecution:
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                  preference:
                                    type: object
                                    properties:
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                      matchFields:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                                - Gt
                                                - Lt
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                required:
                                  - weight
                                  - preference
                        podAffinity:
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              type: array
                              items:
                                type: object
                                properties:
                                  topologyKey:
                                    type: string
                                  labelSelector:
                                    type: object
                                    properties:
                                      matchLabels:
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  namespaceSelector:
                                    type: object
                                    properties:
                                      matchLabels:
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  namespaces:
                                    type: array
                                    items:
                                      type: string
                                  matchLabelKeys:
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    type: array
                                    items:
                                      type: string
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      topologyKey:
                                        type: string
                                      labelSelector:
                                        type: object
                                        properties:
                                          matchLabels:
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                values:
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      namespaceSelector:
                                        type: object
                                        properties:
                                          matchLabels:
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                values:
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      namespaces:
                                        type: array
                                        items:
                                          type: string
                                      matchLabelKeys:
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        type: array
                                        items:
                                          type: string
                                    required:
                                      - topologyKey
                                required:
                                  - weight
                                  - podAffinityTerm
                        podAntiAffinity:
                          type: object
                          properties:
                            requiredDuringSchedulingIgnoredDuringExecution:
                              type: array
                              items:
                                type: object
                                properties:
                                  topologyKey:
                                    type: string
                                  labelSelector:
                                    type: object
                                    properties:
                                      matchLabels:
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  namespaceSelector:
                                    type: object
                                    properties:
                                      matchLabels:
                                        type: object
                                        additionalProperties:
                                          type: string
                                      matchExpressions:
                                        type: array
                                        items:
                                          type: object
                                          properties:
                                            key:
                                              type: string
                                            operator:
                                              type: string
                                              enum:
                                                - In
                                                - NotIn
                                                - Exists
                                                - DoesNotExist
                                            values:
                                              type: array
                                              items:
                                                type: string
                                          required:
                                            - key
                                            - operator
                                  namespaces:
                                    type: array
                                    items:
                                      type: string
                                  matchLabelKeys:
                                    type: array
                                    items:
                                      type: string
                                  mismatchLabelKeys:
                                    type: array
                                    items:
                                      type: string
                                required:
                                  - topologyKey
                            preferredDuringSchedulingIgnoredDuringExecution:
                              type: array
                              items:
                                type: object
                                properties:
                                  weight:
                                    type: integer
                                    minimum: 1
                                    maximum: 100
                                  podAffinityTerm:
                                    type: object
                                    properties:
                                      topologyKey:
                                        type: string
                                      labelSelector:
                                        type: object
                                        properties:
                                          matchLabels:
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                values:
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      namespaceSelector:
                                        type: object
                                        properties:
                                          matchLabels:
                                            type: object
                                            additionalProperties:
                                              type: string
                                          matchExpressions:
                                            type: array
                                            items:
                                              type: object
                                              properties:
                                                key:
                                                  type: string
                                                operator:
                                                  type: string
                                                  enum:
                                                    - In
                                                    - NotIn
                                                    - Exists
                                                    - DoesNotExist
                                                values:
                                                  type: array
                                                  items:
                                                    type: string
                                              required:
                                                - key
                                                - operator
                                      namespaces:
                                        type: array
                                        items:
                                          type: string
                                      matchLabelKeys:
                                        type: array
                                        items:
                                          type: string
                                      mismatchLabelKeys:
                                        type: array
                                        items:
                                          type: string
                                    required:
                                      - topologyKey
                                required:
                                  - weight
                                  - podAffinityTerm
                    tolerations:
                      description: The taints that the pod tolerates.
                      type: array
                      items:
                        type: object
                        properties:
                          key:
                            type: string
                          operator:
                            type: string
                            enum:
                              - Exists
                              - Equal
                              - Gt
                              - Lt
                          value:
                            type: string
                          effect:
                            type: string
                            enum:
                              - ""
                              - NoSchedule
                              - PreferNoSchedule
                              - NoExecute
                          tolerationSeconds:
                            type: integer
                    priorityClassName:
                      description: The pod's PriorityClass.
                      type: string
                    serviceAccountName:
                      description: The pod's ServiceAccount, for policies and meshes that go by it. Its token is not mounted.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    annotations:
                      description: Annotations for the pod.
                      type: object
                      additionalProperties:
                        type: string
                    labels:
                      description: Labels for the pod.
                      type: object
                      additionalProperties:
                        type: string
                    imagePullSecrets:
                      description: Secrets to pull the image with.
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            description: Its name, in this namespace.
                        required:
                          - name
                limits:
                  description: Totals for the server. Past one, a client is refused and the others go on.
                  default: {}
                  type: object
                  properties:
                    maxConnections:
                      default: 4096
                      description: TCP connections.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    maxSessions:
                      default: 8192
                      description: Logged-in sessions.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    maxOpenFiles:
                      default: 16384
                      description: Open files and folders.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    maxOdirs:
                      default: 4096
                      description: Open directory searches.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    maxLocks:
                      default: 131072
                      description: Byte-range locks.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    maxFindEntries:
                      default: 0
                      description: Entries in one reply to a search. 0 is as many as fit.
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                log:
                  description: What the server logs.
                  default: {}
                  type: object
                  properties:
                    level:
                      default: info
                      description: The least level logged.
                      type: string
                      enum:
                        - trace
                        - debug
                        - info
                        - warn
                        - error
                    audit:
                      default: false
                      description: Log who created, changed, renamed or deleted what.
                      type: boolean
                accessBasedShareList:
                  default: false
                  description: List only the shares that the user may open.
                  type: boolean
                discovery:
                  description: Announce the server on the local network. It needs the chart's `announcer`.
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 55
                      pattern: ^[A-Za-z0-9]([-A-Za-z0-9 ]*[A-Za-z0-9])?$
                      description: The name in Finder and under Network. With '-' for each space, it is also the host `NAME.local`.
                  required:
                    - name
                failover:
                  default: Manual
                  description: "When the pod's node is lost: a person frees the pod, the operator does, or a second pod takes over."
                  type: string
                  enum:
                    - Manual
                    - Reschedule
                    - Standby
                replicas:
                  default: 1
                  description: How many pods serve. More than one only if every share is `readOnly`.
                  type: integer
                  minimum: 1
                  maximum: 2147483647
              x-kubernetes-validations:
                - rule: "!has(self.replicas) || self.replicas == 1 || self.failover != 'Standby'"
                  message: "replicas stand in for each other: set failover to Manual or Reschedule"
                  fieldPath: .replicas
            status:
              description: What the operator last saw.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes; -1 until the operator has seen it.
                  type: integer
                address:
                  description: The UNC path that clients connect to.
                  type: string
                conditions:
                  description: "`Ready` is true when a client can connect with the current spec."
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether it holds.
                      reason:
                        type: string
                        description: The cause, in one word.
                      message:
                        type: string
                        description: The cause and its cure.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                      observedGeneration:
                        description: The generation that the condition describes.
                        type: integer
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                shares:
                  description: How many SmbShares are served.
                  type: integer
                replicas:
                  description: How many pods serve.
                  type: integer
                selector:
                  description: The labels of its pods, for an autoscaler.
                  type: string
              default:
                observedGeneration: -1
          required:
            - apiVersion
            - kind
            - metadata
          x-kubernetes-validations:
            - rule: self.metadata.name.matches(r'^[a-z]([-a-z0-9]{0,46}[a-z0-9])?$')
              message: the name must have at most 48 lower-case letters, digits and '-', start with a letter and not end in '-'
              fieldPath: .metadata.name
          description: One SMB server, with one address, for the SmbShares that name it in `serverRef`.
