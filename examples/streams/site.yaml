# Eight microphones in a room, listening for unknown sounds at unknown times.
name: hall
sound_speed: 343
sensors: sensors.csv
region: {min: [0, 0, 0], max: [8, 6, 3]}
