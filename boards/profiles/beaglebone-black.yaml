description: BeagleBone Black
spi:
  device: /dev/spidev0.0    # P9_18 (MOSI), P9_21 (MISO), P9_22 (clock), P9_17 (select)
  hz: 4000000
  mode: 0
  enable: load the BB-SPIDEV0-00A0.dtbo overlay in /boot/uEnv.txt and reboot
# The AM335x's GPIO chips change order between kernels, so lines go by name.
reset:           {name: P9_12, active: low}
interrupt:       {name: P8_15, active: high}
transmit_enable: {name: P8_16, active: high}
status_led:      {name: P8_11, active: high}
warning_led:     {name: P8_12, active: high}
boot_time: 2s
