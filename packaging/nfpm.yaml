# Read by packaging/pack, which sets the variables.
name: tocsin
version: ${VERSION}
version_schema: none
arch: ${ARCH}
section: net
priority: optional
maintainer: The Tocsin project
description: |-
  cell broadcast and public warnings for a GSM, UMTS or LTE small cell
  Tocsin takes warnings from the core network over CBSP, SABP and S1AP, and
  schedules them on the cell's radio (3GPP TS 23.041).

contents:
  - {src: "${STAGE}/tocsin", dst: /usr/bin/tocsin, expand: true, file_info: {mode: 0755}}
  - {src: "${STAGE}/tocsin.yaml", dst: /etc/tocsin/tocsin.yaml, expand: true, type: config|noreplace}
  - {src: "${STAGE}/doc", dst: /usr/share/doc/tocsin, expand: true, type: tree}
  # A slim system drops the rest of /usr/share/doc.
  - {src: "${STAGE}/doc/NOTICE", dst: /usr/share/doc/tocsin/copyright, expand: true, packager: deb}
  - {src: "${STAGE}/doc/packaging/TOCSIN-MIB.txt", dst: /usr/share/snmp/mibs/TOCSIN-MIB.txt, expand: true}
  - {src: "${STAGE}/tocsin.service", dst: /usr/lib/systemd/system/tocsin.service, expand: true, packager: deb}
  - {src: "${STAGE}/tocsin-relay.service", dst: /usr/lib/systemd/system/tocsin-relay.service, expand: true, packager: deb}
  - {src: packaging/deb/needrestart.conf, dst: /etc/needrestart/conf.d/tocsin.conf, type: config|noreplace, packager: deb, file_info: {mode: 0644}}
  - {src: "${STAGE}/tocsin.sysusers", dst: /usr/lib/sysusers.d/tocsin.conf, expand: true, packager: deb}
  - {src: "${STAGE}/60-tocsin.rules", dst: /usr/lib/udev/rules.d/60-tocsin.rules, expand: true, packager: deb}
  - {src: "${STAGE}/tocsin.procd", dst: /etc/init.d/tocsin, expand: true, packager: ipk, file_info: {mode: 0755}}
  - {src: "${STAGE}/tocsin-relay.procd", dst: /etc/init.d/tocsin-relay, expand: true, packager: ipk, file_info: {mode: 0755}}

overrides:
  deb:
    depends: [systemd | systemd-sysusers]
    scripts:
      postinstall: packaging/deb/postinst
      preremove: packaging/deb/prerm
      postremove: packaging/deb/postrm
  ipk:
    scripts:
      postinstall: packaging/ipk/postinst
      preremove: packaging/ipk/prerm
