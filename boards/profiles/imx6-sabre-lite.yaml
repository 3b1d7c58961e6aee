description: Boundary Devices i.MX6 SABRE Lite
spi:
  # ECSPI2, on the parallel camera's pads CSI0_DAT8 to 11. ECSPI1 has the boot flash.
  # Its own chip select drops between words, so that pad must be a GPIO.
  device: /dev/spidev1.0
  hz: 4000000
  mode: 0
  enable: enable ECSPI2 in the device tree, with cs-gpios, and bind spidev to spi1.0
# GPIO6, on more of the parallel camera's pads.
reset:           {chip: 20b0000.gpio, line: 0, active: low}     # CSI0_DAT14
interrupt:       {chip: 20b0000.gpio, line: 1, active: high}    # CSI0_DAT15
transmit_enable: {chip: 20b0000.gpio, line: 2, active: high}    # CSI0_DAT16
status_led:      {chip: 20b0000.gpio, line: 3, active: high}    # CSI0_DAT17
warning_led:     {chip: 20b0000.gpio, line: 4, active: high}    # CSI0_DAT18
boot_time: 2s
