install_headers('sigstp/msu.h', 'sigstp/plugin.h', 'sigstp/schema.h', subdir: 'sigstp')

import('pkgconfig').generate(
  name: 'sigstp-plugin',
  description: 'The interface for routing plugins of the sigstp signalling transfer point')
