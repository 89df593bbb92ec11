/** The time of one scenario. It stands still while steps run, and outlasts a crash, as the wake times of a job do. */
export class ScenarioClock {
	/**
	It starts just before the scenario is set up. So a wait for a length of time always ends before one for a Date that
	the scenario has put as far ahead, whether or not the real clock has ticked in between.
	*/
	now = Date.now() - 1;
	/** Of the waits that have begun and not ended, by their path and attempt. */
	readonly wakeTimes = new Map<string, number>();
}
