lava-hrn scene scene.png --letters abc
lava-hrn analyze scene.png --letters abc
lava-hrn analyze scene.png --letters abc --backend phasor --runtime direct --no-verify --plot spikes.png
lava-hrn scene turned.png --model rigid
lava-hrn analyze turned.png --model rigid --backend graded --runtime direct --no-verify --json
lava-hrn fit --chip loihi1 --chips 2 --letters abc --preset paper
lava-hrn fit --model rigid --image-size 96x64 --json
lava-hrn bench rotation --scenes 1 --workers 1 --plot confusion.png
lava-hrn tune --letters abc --scenes 1 --workers 1 --output mine.json
lava-hrn analyze scene.png --letters abc --settings mine.json
