description: Raspberry Pi 4 Model B and Compute Module 4
spi:
  device: /dev/spidev0.0    # header pins 19 (MOSI), 21 (MISO), 23 (clock), 24 (select)
  hz: 4000000
  mode: 0
  enable: add dtparam=spi=on to config.txt and reboot
reset:           {chip: pinctrl-bcm2711, line: 22, active: low}     # pin 15
interrupt:       {chip: pinctrl-bcm2711, line: 25, active: high}    # pin 22
transmit_enable: {chip: pinctrl-bcm2711, line: 27, active: high}    # pin 13
status_led:      {chip: pinctrl-bcm2711, line: 23, active: high}    # pin 16
warning_led:     {chip: pinctrl-bcm2711, line: 24, active: high}    # pin 18
boot_time: 2s
