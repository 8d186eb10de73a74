import lifelink

lifelink.run()
