# The compiled core. Each submodule has its own stub in this folder.
