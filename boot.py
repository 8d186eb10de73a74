import supervisor

# Once any phone has paired, the BLE workflow would hand it the drive and the REPL.
supervisor.runtime.ble_workflow = False
