import type {JSX} from 'preact';
import type {PlanNode, PlanView} from '../views.js';
import {Empty} from './parts.js';
import {usePolled} from './server.js';

/** @param isSequence Whether each box follows the one before it. */
function Boxes({nodes, isSequence}: {readonly nodes: readonly PlanNode[]; readonly isSequence: boolean}): JSX.Element {
	return (
		<ol class={isSequence ? 'boxes sequence' : 'boxes'}>
			{nodes.map(({name, notes, waits, disabled, sides}) => (
				<li>
					<div class={`box${waits ? ' waits' : ''}${disabled ? ' disabled' : ''}`}>
						<span class="name">{name}</span>
						{notes.map(note => (
							<span class="tag">{note}</span>
						))}
					</div>
					{sides.map(side => (
						<div class={`side side-${side.kind}`}>
							<span class="caption">{side.label}</span>
							<Boxes nodes={side.nodes} isSequence />
						</div>
					))}
				</li>
			))}
		</ol>
	);
}

function Diagram({plan}: {readonly plan: PlanView}): JSX.Element {
	return (
		<>
			{plan.skipped && (
				<p class="notice">
					{plan.disabled
						? 'This event is disabled, so an emit is skipped.'
						: 'Nothing receives this event, so an emit is skipped.'}
				</p>
			)}
			{plan.stages.map(({name, title, nodes}) => (
				<section key={name} class={`stage stage-${name}`}>
					<h3>{title}</h3>
					<Boxes nodes={nodes} isSequence={name !== 'listeners' && name !== 'subscribers'} />
				</section>
			))}
		</>
	);
}

export function Plan({event}: {readonly event: string | undefined}): JSX.Element {
	const {value: plan, problem, isGone} = usePolled<PlanView>('plan', event === undefined ? undefined : {event}, 2000);
	return (
		<section id="plan" aria-label="Plan">
			<h2>
				Plan
				<span class="subject">{event}</span>
			</h2>
			<div class="scroll diagram" tabIndex={0}>
				{event === undefined && (
					<Empty title="No plan to show">Choose an event to see what a run of it goes through.</Empty>
				)}
				{isGone ? (
					<Empty title="No plan to show">This bus does not know the event.</Empty>
				) : (
					plan && <Diagram plan={plan} />
				)}
				{plan === undefined && problem !== undefined && <p class="notice">{problem}</p>}
			</div>
		</section>
	);
}
