apiVersion: v2
name: kubesmb
description: SMB file shares for Kubernetes
type: application
version: 0.1.0
appVersion: 0.1.0
# Native sidecars are on by default from 1.29.
kubeVersion: ">=1.29.0-0"
keywords: [smb, cifs, file-sharing, storage, operator]
