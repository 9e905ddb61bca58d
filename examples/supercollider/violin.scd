// Start `vapar play`, then evaluate this block. SuperCollider's own server is not needed.
(
~vapar = NetAddr("127.0.0.1", 9000);
OSCdef(\vaparError, { |message| message[1].warn }, '/error');
OSCdef(\vaparStatus, { |message| message.postln }, '/status.reply');

Routine {
    ~vapar.sendMsg("/param/glide_ms", 60);
    [62, 64, 66, 69, 71, 74].do { |pitch, index|
        ~vapar.sendMsg("/latent", index / 2.5 - 1);
        ~vapar.sendMsg("/note/on", pitch, 100);
        0.5.wait;
        ~vapar.sendMsg("/note/off", pitch);
    };
    ~vapar.sendMsg("/status");
}.play;
)
