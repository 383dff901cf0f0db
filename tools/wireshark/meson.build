# Wireshark loads every Lua file in this folder when the prefix is its own.
install_data(
  'siup.lua',
  'tup.lua',
  install_dir: get_option('libdir') / 'wireshark' / 'plugins')
