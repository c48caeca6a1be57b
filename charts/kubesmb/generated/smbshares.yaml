# Generated from the schemas in crds/ by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: smbshares.kubesmb.io
spec:
  group: kubesmb.io
  scope: Namespaced
  names:
    kind: SmbShare
    listKind: SmbShareList
    plural: smbshares
    singular: smbshare
    categories:
      - kubesmb
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Address
          type: string
          jsonPath: .status.address
        - name: Claim
          type: string
          jsonPath: .status.claimName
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
              type: object
              properties:
                shareName:
                  description: The name that clients see. Without it, `metadata.name`.
                  type: string
                  maxLength: 80
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[^ \x00-\x1f"\\/\[\]:|<>+=;,*?]([^\x00-\x1f"\\/\[\]:|<>+=;,*?]*[^ \x00-\x1f"\\/\[\]:|<>+=;,*?])?$')
                      message: must not be empty, start or end with a space, or hold any of "\/[]:|<>+=;,*?
                    - rule: self.lowerAscii() != 'ipc$'
                      message: IPC$ is reserved
                comment:
                  description: The description that clients see in a list of shares.
                  type: string
                  maxLength: 256
                readOnly:
                  default: false
                  description: Write nothing at all to the volume.
                  type: boolean
                browseable:
                  default: true
                  description: Show the share in the server's list of shares.
                  type: boolean
                storage:
                  type: object
                  properties:
                    claimName:
                      description: An existing PersistentVolumeClaim.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    claimTemplate:
                      description: A PersistentVolumeClaim's spec. The operator creates the claim.
                      type: object
                      properties:
                        accessModes:
                          default:
                            - ReadWriteOnce
                          description: How the volume may be mounted. One pod serves a share, so ReadWriteOnce is enough.
                          minItems: 1
                          type: array
                          items:
                            type: string
                            enum:
                              - ReadWriteOnce
                              - ReadWriteOncePod
                              - ReadWriteMany
                              - ReadOnlyMany
                        resources:
                          type: object
                          properties:
                            requests:
                              type: object
                              properties:
                                storage:
                                  anyOf:
                                    - type: integer
                                    - type: string
                                  x-kubernetes-int-or-string: true
                                  pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                              required:
                                - storage
                            limits:
                              type: object
                              properties:
                                storage:
                                  anyOf:
                                    - type: integer
                                    - type: string
                                  x-kubernetes-int-or-string: true
                                  pattern: ^\+?([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$
                              required:
                                - storage
                          required:
                            - requests
                          description: The size, as `requests.storage`. Raise it to grow the claim.
                        storageClassName:
                          description: The StorageClass. Without it, the cluster's default.
                          type: string
                        volumeMode:
                          description: A share needs a file system.
                          type: string
                          enum:
                            - Filesystem
                        volumeName:
                          description: Binds the claim to this PersistentVolume.
                          type: string
                        volumeAttributesClassName:
                          description: The VolumeAttributesClass.
                          type: string
                        selector:
                          description: Chooses among PersistentVolumes by label.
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
                        dataSource:
                          description: A snapshot or claim to fill the volume from.
                          type: object
                          properties:
                            apiGroup:
                              type: string
                            kind:
                              type: string
                            name:
                              type: string
                          required:
                            - kind
                            - name
                        dataSourceRef:
                          description: Any populator to fill the volume from.
                          type: object
                          properties:
                            apiGroup:
                              type: string
                            kind:
                              type: string
                            name:
                              type: string
                            namespace:
                              type: string
                          required:
                            - kind
                            - name
                      required:
                        - resources
                    podVolume:
                      description: "Sidecar mode: this volume of the pod labelled `kubesmb.io/share: NAME`."
                      type: string
                      pattern: ^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$
                    subPath:
                      description: A folder inside the volume to serve instead of its root. Made if missing.
                      type: string
                      maxLength: 1024
                      x-kubernetes-validations:
                        - rule: "!self.startsWith('/') && !('/' + self + '/').contains('/../')"
                          message: must be a relative path without '..'
                    reclaimPolicy:
                      default: Retain
                      description: "`Delete` deletes a claim made from `claimTemplate`, and its data, when the share is deleted."
                      type: string
                      enum:
                        - Retain
                        - Delete
                  x-kubernetes-validations:
                    - rule: "[has(self.claimName), has(self.claimTemplate), has(self.podVolume)].exists_one(given, given)"
                      message: set exactly one of claimName, claimTemplate and podVolume
                    - rule: self.reclaimPolicy != 'Delete' || has(self.claimTemplate)
                      message: Delete applies only to a claim made from claimTemplate
                      fieldPath: .reclaimPolicy
                  description: What is served. Set exactly one of `claimName`, `claimTemplate` and `podVolume`.
                users:
                  description: Who may log in. Without it or `domainAccess`, one user is generated, in the Secret `NAME-credentials`. `[]` is no one.
                  maxItems: 200
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 64
                        x-kubernetes-validations:
                          - rule: self.matches(r'^[^ \x00-\x1f"\\/\[\]:|<>+=;,*?]([^\x00-\x1f"\\/\[\]:|<>+=;,*?]*[^ \x00-\x1f"\\/\[\]:|<>+=;,*?])?$')
                            message: must not be empty, start or end with a space, or hold any of "\/[]:|<>+=;,*?
                        description: The login name. Case does not matter, nor does the domain.
                      passwordSecretRef:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            description: The Secret's name, in this namespace.
                          key:
                            default: password
                            description: The key that holds the password. One trailing line ending is dropped.
                            type: string
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                        required:
                          - name
                        description: Where the password is.
                      previousPasswordSecretRef:
                        description: An earlier password that also logs in, so that the password can change under running mounts.
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            description: The Secret's name, in this namespace.
                          key:
                            default: password
                            description: The key that holds the password. One trailing line ending is dropped.
                            type: string
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                        required:
                          - name
                      access:
                        default: ReadWrite
                        description: What the user may do. `Admin` may also replace any file's owner and ACL.
                        type: string
                        enum:
                          - ReadOnly
                          - ReadWrite
                          - Admin
                      groups:
                        description: "The groups that the user is in on this share: names of your choice, which ACLs can use."
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          maxLength: 64
                          pattern: ^[^ \x00-\x1f"\\/\[\]:|<>+=;,*?]([^\x00-\x1f"\\/\[\]:|<>+=;,*?]*[^ \x00-\x1f"\\/\[\]:|<>+=;,*?])?$
                    required:
                      - name
                      - passwordSecretRef
                  x-kubernetes-validations:
                    - rule: self.all(a, self.exists_one(b, a.name.lowerAscii() == b.name.lowerAscii()))
                      message: each user may be listed once; names compare without case
                domainAccess:
                  description: Which users and groups of the server's `domain` may connect.
                  maxItems: 200
                  type: array
                  items:
                    type: object
                    properties:
                      user:
                        description: "A user: `alice`, `EXAMPLE\\alice`, `alice@example.com` or a SID."
                        type: string
                        minLength: 1
                        maxLength: 256
                      group:
                        description: A group, written in the same ways. Members of groups inside it count.
                        type: string
                        minLength: 1
                        maxLength: 256
                      access:
                        default: ReadWrite
                        description: What they may do. Of several entries that match a user, the highest counts.
                        type: string
                        enum:
                          - ReadOnly
                          - ReadWrite
                          - Admin
                    x-kubernetes-validations:
                      - rule: has(self.user) != has(self.group)
                        message: set exactly one of user and group
                homeFolders:
                  default: false
                  description: Each user gets a folder of their own as the share's root, and sees no other.
                  type: boolean
                guest:
                  default: None
                  description: What a client with no password may do.
                  type: string
                  enum:
                    - None
                    - ReadOnly
                    - ReadWrite
                encryption:
                  default: Optional
                  description: "`Required` refuses clients that do not encrypt, which takes SMB 3 and a password."
                  type: string
                  enum:
                    - Optional
                    - Required
                names:
                  description: How file names are matched and shown.
                  default: {}
                  type: object
                  properties:
                    caseSensitive:
                      default: false
                      description: Match names by exact case.
                      type: boolean
                    shortNames:
                      default: true
                      description: Give long names an 8.3 alias.
                      type: boolean
                    mapping:
                      default: PrivateUse
                      description: How characters that Windows forbids in a name are shown.
                      type: string
                      enum:
                        - PrivateUse
                        - Catia
                        - None
                    reserved:
                      default: Hide
                      description: Whether `CON`, `NUL` and the like are listed.
                      type: string
                      enum:
                        - Hide
                        - Show
                    hidden:
                      description: Patterns of names that are shown with the hidden attribute.
                      maxItems: 100
                      type: array
                      items:
                        type: string
                        maxLength: 255
                        pattern: ^[^/\\<>"]+$
                    blocked:
                      description: Patterns of names that no client can list, open or create.
                      maxItems: 100
                      type: array
                      items:
                        type: string
                        maxLength: 255
                        pattern: ^[^/\\<>"]+$
                accessBasedEnumeration:
                  default: false
                  description: List only what the user may read.
                  type: boolean
                directorySymlinks:
                  default: true
                  description: Follow links to folders inside the share.
                  type: boolean
                fileMode:
                  default: "0664"
                  description: The mode of files that clients create.
                  type: string
                  maxLength: 16
                  x-kubernetes-validations:
                    - rule: self.matches(r'^0?[0-7]{3}$')
                      message: must be an octal mode in quotes, such as "0664"
                directoryMode:
                  default: "0775"
                  description: The mode of folders that clients create.
                  type: string
                  maxLength: 16
                  x-kubernetes-validations:
                    - rule: self.matches(r'^0?[0-3]?[0-7]{3}$')
                      message: must be an octal mode in quotes, such as "0775"
                continuousAvailability:
                  default: false
                  description: Offer persistent handles, which outlive a killed pod.
                  type: boolean
                clientCaching:
                  default: true
                  description: "`false` grants no lease or oplock, for files that other pods lock or change all the time."
                  type: boolean
                recycleBin:
                  description: Keep what clients delete in the folder `#recycle`. `{}` turns it on.
                  type: object
                  properties:
                    retention:
                      default: 30d
                      description: How long a deleted file is kept, in `d`, `h`, `m` or `s`.
                      type: string
                      pattern: ^[1-9][0-9]{0,7}[dhms]([0-9]{1,7}[hms]){0,3}$
                    maxSize:
                      description: The most that the bin holds. The oldest files go first.
                      anyOf:
                        - type: integer
                        - type: string
                      x-kubernetes-int-or-string: true
                      pattern: ^(0*[1-9][0-9]*(\.[0-9]*)?|0*\.0*[1-9][0-9]*)([KMGTPE]i|[kMGTPE]|[eE]\+?[0-9]{1,2})?$
                      minimum: 1
                    exclude:
                      default:
                        - "*.tmp"
                        - "*.temp"
                        - "*.swp"
                        - "*.crdownload"
                        - ~$*
                        - .~lock.*
                        - "*.lck"
                        - "*.laccdb"
                        - .DS_Store
                        - Thumbs.db
                      description: Patterns of files and folders whose delete is final.
                      maxItems: 100
                      type: array
                      items:
                        type: string
                        maxLength: 255
                        pattern: ^[^/\\<>"]+$
                maxSize:
                  description: The size that clients are shown, and held to.
                  anyOf:
                    - type: integer
                    - type: string
                  x-kubernetes-int-or-string: true
                  pattern: ^(0*[1-9][0-9]*(\.[0-9]*)?|0*\.0*[1-9][0-9]*)([KMGTPE]i|[kMGTPE]|[eE]\+?[0-9]{1,2})?$
                  minimum: 1
                timeMachine:
                  default: false
                  description: Be a destination for the Time Machine backups of Macs.
                  type: boolean
                previousVersions:
                  description: Show the volume's snapshots as Previous Versions.
                  type: object
                  properties:
                    folder:
                      type: string
                      maxLength: 1024
                      pattern: ^(\.{0,2}[^/.][^/]*|\.{3}[^/]*)(\/(\.{0,2}[^/.][^/]*|\.{3}[^/]*))*\/?$
                      description: "Where the snapshots are, from the volume's root: `.snap`, `.zfs/snapshot`, `.snapshot` or `.snapshots`."
                  required:
                    - folder
                server:
                  description: "Settings for the share's own server: an SmbServer's `spec`."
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
                serverRef:
                  description: "Instead of `server`: the SmbServer to join, to put several shares behind one address."
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      description: Its name, in this namespace.
                  required:
                    - name
              required:
                - storage
              x-kubernetes-validations:
                - rule: "!has(self.server) || !has(self.serverRef)"
                  message: set server or serverRef, not both
                  fieldPath: .serverRef
                - rule: "!self.timeMachine || self.clientCaching"
                  message: Time Machine needs leases, and so clientCaching
                  fieldPath: .timeMachine
                - rule: "!self.homeFolders || self.guest == 'None'"
                  message: a guest has no name, and so no home folder
                  fieldPath: .guest
                - rule: "!has(self.storage.podVolume) || !has(self.serverRef)"
                  message: a podVolume is served by a sidecar, which cannot join an SmbServer
                  fieldPath: .serverRef
                - rule: "!has(self.storage.podVolume) || !has(self.server) || (self.server.failover == 'Manual' && self.server.replicas == 1)"
                  message: "a podVolume is served by a sidecar, which lives with its pod: remove failover and replicas"
                  fieldPath: .server
                - rule: self.readOnly || !has(self.server) || self.server.replicas == 1
                  message: "more than one replica needs readOnly: true"
                  fieldPath: .server.replicas
              description: What is shared, and with whom.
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
                claimName:
                  description: The PersistentVolumeClaim that is served.
                  type: string
                credentialsSecret:
                  description: The Secret with the generated user's name and password.
                  type: string
              default:
                observedGeneration: -1
          required:
            - apiVersion
            - kind
            - metadata
            - spec
          x-kubernetes-validations:
            - rule: self.metadata.name.matches(r'^[a-z]([-a-z0-9]{0,46}[a-z0-9])?$')
              message: the name must have at most 48 lower-case letters, digits and '-', start with a letter and not end in '-'
              fieldPath: .metadata.name
          description: A volume, or a folder in one, served over SMB.
