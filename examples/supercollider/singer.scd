// Vapar's pitch tracker alone, driving a SuperCollider synth. First start:
//     vapar play --follow --set accompany=off
(
s.waitForBoot {
    var vapar = NetAddr("127.0.0.1", 9000);
    var synth = { |hz = 220, amp = 0| Saw.ar(hz.lag(0.005), amp.lag(0.02)) ! 2 }.play;

    OSCdef(\singer, { |message|
        var hz = message[1], decibels = message[3];
        if(hz > 0) { synth.set(\hz, hz, \amp, decibels.dbamp) } { synth.set(\amp, 0) };
    }, "/singer");
    vapar.sendMsg("/singer/subscribe");
    CmdPeriod.doOnce { vapar.sendMsg("/singer/unsubscribe") };
};
)
