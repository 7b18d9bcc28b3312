lava-hrn scene scene.png --letters abc
lava-hrn analyze scene.png --letters abc --backend phasor
