description: Every key of a board profile
spi: {device: /dev/spidev0.0, hz: 4000000, mode: 0, enable: turn it on}
reset: {chip: gpiochip0, line: 22, active: low}
interrupt: {chip: gpiochip0, line: 25, active: high}
transmit_enable: {chip: gpiochip0, line: 27, active: high}
status_led: {chip: gpiochip0, line: 23, active: high}
warning_led: {name: GPIO24, active: high}
boot_time: 2s
