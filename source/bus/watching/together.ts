import type {BusWatcher} from '../../core/plan/plan.js';
import type {HandlerWatcher, RunWatcher} from '../../core/run/watcher.js';

function callTogether(tools: HandlerWatcher | undefined, monitor: HandlerWatcher | undefined): HandlerWatcher {
	return {
		around: tools?.around,
		failed(error) {
			tools?.failed(error);
			monitor?.failed(error);
		},
		ended(status, result) {
			tools?.ended(status, result);
			monitor?.ended(status, result);
		},
	};
}

function runTogether(tools: RunWatcher, monitor: RunWatcher): RunWatcher {
	return {
		beginCall: (...call) => callTogether(tools.beginCall(...call), monitor.beginCall(...call)),
		settled(outcome) {
			tools.settled(outcome);
			monitor.settled(outcome);
		},
	};
}

/** One watcher for a bus that may have tools, a monitor or both. Only the tools wrap calls. */
export function together(tools: BusWatcher | undefined, monitor: BusWatcher | undefined): BusWatcher | undefined {
	if (tools === undefined || monitor === undefined) {
		return tools ?? monitor;
	}

	return {
		started: run => runTogether(tools.started(run), monitor.started(run)),
		skipped(run) {
			tools.skipped(run);
			monitor.skipped(run);
		},
	};
}
