unit_tests = ['address', 'association', 'backoff', 'endpoint', 'transports']
unit_deps = [
  fake_association_dep,
  declare_dependency(link_with: static_library('rig', 'rig.c', dependencies: [cmocka, net_dep])),
]
