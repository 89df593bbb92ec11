/** The time of one scenario. It stands still while steps run, and outlasts a crash, as the wake times of a job do. */
export class ScenarioClock {
	/**
	It starts just before the scenario is set up. So a wait for a length of time always ends before one for a Date that
	the scenario has put as far ahead, whether or not the real clock has ticked in between.
	*/
	now = Date.now() - 1;
	/** Of the waits that have begun and not ended, by their path and attempt. */
	readonly wakeTimes = new Map<string, number>();

	/**
	Works out a wake time while `Date` tells this clock's time. So a length of time, or a Date that a sleep's function puts
	some way ahead, counts from the scenario's present, and a fixed Date stays where it is.
	*/
	showTo(wakeTime: () => number): number {
		const {now} = this;
		const RealDate = Date;
		globalThis.Date = new Proxy(RealDate, {
			get: (target, key): unknown => (key === 'now' ? () => now : Reflect.get(target, key)),
			construct: (target, parameters) =>
				Reflect.construct(target, parameters.length === 0 ? [now] : parameters) as Date,
		});
		try {
			return wakeTime();
		} finally {
			globalThis.Date = RealDate;
		}
	}
}
