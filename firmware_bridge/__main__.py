from firmware_bridge.process import main

main()
