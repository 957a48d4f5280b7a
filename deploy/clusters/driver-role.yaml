# The rights that the driver needs in the cluster's namespace. Bind this role to its user or service account.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: tenorcube-driver
rules:
  - { apiGroups: [kubernetes.dask.org], resources: [daskclusters], verbs: [create, delete] }
  - { apiGroups: [""], resources: [pods], verbs: [get, list] }
  # Only for a driver outside the cluster.
  - { apiGroups: [""], resources: [pods/portforward], verbs: [get, create] }
