export type * from './common/platform.js';

export {ChainEventEmitter} from './bus/chain-event-emitter.js';
export {handles, listens} from './bus/listening/handles.js';
export {channel} from './bus/bridges/port-channel.js';
export type {Channel, ChannelOptions} from './executor/channels/channel.js';
export {validate} from './bus/validate.js';
export type {Group} from './bus/group.js';
export type {ExplainedEntry, ExplainedStage, ExplainedStep, Explanation} from './bus/explain/explanation.js';
export type {Failed, Succeeded} from './bus/types/succeeded.js';
export type {ClassEntry, Classes} from './executor/contract/classes.js';
export type {BusEvents} from './bus/types/monitor.js';
export type {
	BatchOptions,
	BusOptions,
	DebounceOptions,
	ExposeOptions,
	IterateOptions,
	LimitOptions,
	ListenerOptions,
	PipeOptions,
	SubscribeOptions,
	WaitOptions,
	WorkOptions,
} from './bus/types/options.js';

export {ANY_EVENT} from './core/names.js';
export type {EventName, UntypedEvents} from './core/types/events.js';
export type {AfterHook, ErrorHandler, Handler, Listener, Next} from './core/types/handlers.js';
export type {Outcome, Run} from './core/types/run.js';
export type {EmitOptions, GroupOptions, HandlerOptions, HookOptions} from './core/types/options.js';
export type {RunInfo} from './common/lineage.js';
export type {Logger} from './common/logger.js';
export {type Origin, originOf} from './common/origin.js';

export {backoff, type BackoffOptions} from './executor/definition/backoff.js';
export type {Rate} from './executor/definition/rate.js';
export {Executor, type ExecutorOptions} from './executor/executor.js';
export {branch} from './executor/steps/branch.js';
export {forEach, type ForEachOptions} from './executor/steps/for-each.js';
export {repeat, type RepeatOptions} from './executor/steps/repeat.js';
export type {NestingStep} from './executor/steps/nested-types.js';
export {parallel} from './executor/steps/parallel.js';
export {sequence} from './executor/definition/sequence.js';
export {receive, sleep} from './executor/steps/wait-steps.js';
export type {ParallelStep} from './executor/steps/parallel.js';
export type {StepEvent, StepEvents} from './executor/running/settings.js';
export type {SendOptions, SubmitOptions, WorkExecutor} from './executor/contract/work-executor.js';
export type {ReceiveStep, Sequence, SleepStep, Work, WorkContext, WorkDefinition} from './executor/definition/work.js';

export {CompositeDisposable} from './disposables/composite-disposable.js';
export {disposableEvent} from './disposables/disposable-event.js';
export {MappedDisposable} from './disposables/mapped-disposable.js';
export {type Subscription, toDisposable} from './disposables/subscription.js';
export {type DisposableItem, isDisposable} from './disposables/items.js';

export {NextCalledTwiceError} from './errors/next-called-twice-error.js';
export {NoRetryError} from './errors/no-retry-error.js';
export {QueueFullError} from './errors/queue-full-error.js';
export {TimeoutError} from './errors/timeout-error.js';
export {ValidationError, type ValidationIssue} from './errors/validation-error.js';
