# Read by packaging/pack, which sets the variables.
name: tocsin-lab
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: net
priority: optional
maintainer: The Tocsin project
description: |-
  test bench for cell broadcast and public warnings
  It plays the core network, the modem and the handset for a Tocsin agent. It has
  an agent of its own for its demo, and starts no service.

# The bench runs the agent that lies beside it. That of the package tocsin would
# come with a service, which takes the bench's ports.
contents:
  - {src: "${STAGE}/tocsin-lab", dst: /usr/lib/tocsin-lab/tocsin-lab, expand: true, file_info: {mode: 0755}}
  - {src: "${STAGE}/tocsin", dst: /usr/lib/tocsin-lab/tocsin, expand: true, file_info: {mode: 0755}}
  - {src: ../lib/tocsin-lab/tocsin-lab, dst: /usr/bin/tocsin-lab, type: symlink}
  - {src: "${STAGE}/doc", dst: /usr/share/doc/tocsin-lab, expand: true, type: tree}
  - {src: "${STAGE}/doc/NOTICE", dst: /usr/share/doc/tocsin-lab/copyright, expand: true, packager: deb}
