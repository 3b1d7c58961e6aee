# Each agent's oam.listen. Have your inventory write this file.
- targets:
    - 192.0.2.11:9480
    - 192.0.2.12:9480
    - 192.0.2.13:9480
