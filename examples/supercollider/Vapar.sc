// One part of a running `vapar play`, and the event type \vapar. See the help file.
Vapar {
    classvar default, lastId, <used;
    var <addr, <part, <>latency = 0.2;

    *initClass {
        Class.initClassTree(Event);
        Class.initClassTree(CmdPeriod);
        used = IdentitySet.new;
        Event.addEventType(\vapar, { (~vapar ?? { Vapar.default }).prPlay(currentEnvironment) });
        // Command-period clears the clocks, and with them the note-offs that wait there.
        CmdPeriod.add { used.collect(_.addr).asArray.as(Set).do(_.sendMsg("/panic")); used.clear };
        StartUp.add {
            OSCFunc({ |message| ("Vapar: " ++ message[1]).warn }, '/error').permanent_(true)
        };
    }

    *new { |host = "127.0.0.1", port = 9000, part = 1|
        ^super.newCopyArgs(NetAddr(host, port), part)
    }

    *default { ^default ?? { default = this.new } }

    *default_ { |vapar| default = vapar }

    // Ids start anywhere, so that two clients seldom share one.
    *nextId { ^lastId = (lastId ?? { 8000000.rand }) + 1 }

    noteOn { |pitch, velocity = 100|
        var id = Vapar.nextId;
        this.send("/note/on", pitch, velocity, id);
        ^id
    }

    noteOff { |id| this.send("/note/off", 0, id) }

    play { |pitch, velocity = 100, seconds = 1|
        var id = Vapar.nextId;
        this.send("/note/play", pitch, velocity, seconds, id);
        ^id
    }

    articulation { |name| this.set(\articulation, name) }

    bend { |id, semitones| this.send("/note/bend", id, semitones) }

    pressure { |id, value| this.send("/note/pressure", id, value) }

    slide { |id, value| this.send("/note/slide", id, value) }

    set { |... pairs|
        pairs.pairsDo { |name, value| this.send("/param/" ++ name, *this.prPlain(value).asArray) }
    }

    get { |name, action|
        var address = this.prAddress("/param/" ++ name);
        OSCFunc({ |message| action.value(message[1]) }, address, addr).oneShot;
        addr.sendMsg(address);
    }

    latent { |position| this.send("/latent", *position.asArray) }

    load { |patch| this.send("/patch/load", patch.asString) }

    panic { addr.sendMsg(this.prAddress("/panic")) }

    status { |action|
        OSCFunc({ |message|
            (action ? _.postln).value(Event.newFrom(message[1..]))
        }, '/status.reply', addr).oneShot;
        addr.sendMsg("/status");
    }

    // In time within a routine, and at once outside one.
    send { |address ... arguments|
        used.add(this);
        addr.sendBundle(
            if(thisThread.isKindOf(Routine)) { latency },
            [this.prAddress(address)] ++ arguments.collect(this.prPlain(_))
        );
    }

    prAddress { |address, number| ^"/part/" ++ (number ? part).asInteger ++ address }

    // A string is an array, and would be spread into its characters.
    prPlain { |value| ^if(value.isString) { value.asSymbol } { value } }

    prPlay { |event|
        var given = event.keys; // includesKey would find the default event's too
        var at = this.prAddress(_, event[\part]);
        var delay = (event[\latency] ? latency) + event[\lag], clock = thisThread.clock;
        var tempo = if(clock.isKindOf(TempoClock)) { clock.tempo } { 1 };
        var inHertz = given.includes(\freq);
        var freqs = event[\detunedFreq].value.asArray;
        var velocities = if(given.includes(\velocity)) {
            event[\velocity]
        } {
            (100 * (event[\amp].value.max(0) / 0.1).sqrt).min(127)
        };
        var names = if(given.includes(\args)) { event[\args].asArray } { [] };
        var settings = (names ++ [\pan, \articulation]).select(given.includes(_)).collect { |name|
            [at.("/param/" ++ name), this.prPlain(event[name].value)]
        };
        event[\latent] !? { |position| settings = settings.add([at.("/latent")] ++ position) };
        used.add(this);
        freqs.do { |freq, index|
            var id = Vapar.nextId, of = { |values| values.asArray.wrapAt(index) };
            var offset = of.(event[\timingOffset]) + (event[\strum].abs * if(event[\strum] < 0) {
                freqs.size - 1 - index
            } {
                index
            });
            var touches = [\bend, \pressure, \slide].select(given.includes(_)).collect { |name|
                [at.("/note/" ++ name), id, of.(event[name])]
            };
            var beats = of.(event[\sustain].value), velocity = of.(velocities);
            // The engine phrases a note better if it knows its length. A frequency has no such form.
            var endsByItself = inHertz.not and: { beats < inf };
            var note = case
                { inHertz } { [at.("/note/hz"), freq, velocity, id] }
                { endsByItself } { [at.("/note/play"), freq.cpsmidi, velocity, beats / tempo, id] }
                { [at.("/note/on"), freq.cpsmidi, velocity, id] };
            var messages = settings ++ touches ++ [note];
            if(freq.isRest.not) {
                clock.sched(offset, { addr.sendBundle(delay, *messages); nil });
                if(endsByItself.not) {
                    clock.sched(offset + beats, {
                        addr.sendBundle(delay, [at.("/note/off"), 0, id]);
                        nil
                    });
                };
            };
        };
    }
}
