# Anyone who can reach the Service may read, as a television or a media player wants.
# The generated user, in the Secret media-credentials, may also write.
apiVersion: kubesmb.io/v1alpha1
kind: SmbShare
metadata: {name: media}
spec:
  comment: Films and music
  storage:
    claimTemplate: {resources: {requests: {storage: 10Gi}}}
  guest: ReadOnly
  server:
    # A guest cannot sign, and VLC and Kodi hang up on a server that requires it.
    protocol: {signing: Optional}
