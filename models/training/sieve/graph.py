"""The network of `network.py` once more, as an ONNX graph that takes any number of hops in one run.

A converter would unroll the hops, and give twice the nodes for one. A test holds the two forms to the same result.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import onnx

from ....dsp.chunk import Floats
from ...sieve.spatial_filters import CONTEXT, FRAME, VIEWS
from ..export import IR_VERSION, OPSET
from .tail import TAIL_STATE


class Layout(NamedTuple):
    bins: int
    eye_bins: int
    span_start: int
    span: int
    frame_features: int
    memory: int
    gate_overshoot: float


# Tensors begin with the rows, which are the channels of each hop in turn. Spectra have their real and imaginary part
# before that. ONNX Runtime works out what depends on the weights alone when it loads the graph.
_GRAPH = """
sieve (
    float[hops, channels, {views}, {frame}] views, float[hops, channels, {context}] context,
    float[hops, 1, channels] share, float[channels, {state}] state
) => (float[hops, channels, {span}] artifact, float[channels, {state}] next_state) {{
    state_by_hop = Unsqueeze(state, first_axis)
    last, hidden, cell, tail_state = Split<axis = 2>(state_by_hop, state_parts)
    hops_and_channels = Shape<end = 2>(views)
    by_hop = Concat<axis = 0>(hops_and_channels, minus_one)

    # The spectra of the signal, of what each proposal leaves of it, and of the proposals.
    encoder_step = Mul(encoder_change, slow)
    encoder = Add(fourier_encoder, encoder_step)
    encoder_parts = Reshape(encoder, frame_by_part)
    part_encoders = Transpose<perm = [1, 0, 2]>(encoder_parts)
    all_views = Reshape(views, by_frame)
    all_coded = MatMul(all_views, part_encoders)
    coded = Reshape(all_coded, by_part_and_view)
    signal, proposals = Split<axis = 2>(coded, signal_and_proposals)
    left = Sub(signal, proposals)
    remainders = Concat<axis = 2>(signal, left)
    {loudness}
    {proposal_loudness}

    eye_parts = Slice(proposals, first_axis, eye_bins, minus_one)
    eye_shapes = Reshape(eye_parts, by_part)
    signal_shape = Reshape(signal, by_part)
    shapes = Concat<axis = 2>(signal_shape, eye_shapes)
    shape_squares = Mul(shapes, shapes)
    real_squares, imaginary_squares = Split(shape_squares)
    shape_power = Add(real_squares, imaginary_squares)
    raised = Add(shape_power, three_tenths)
    root = Sqrt(raised)
    tenth = Mul(shape_power, one_tenth)
    knee = Add(root, tenth)
    size = Sqrt(knee)
    compressed = Div(shapes, size)
    compressed_by_row = Transpose<perm = [1, 0, 2]>(compressed)
    flat_compressed = Flatten(compressed_by_row)
    flat_context = Flatten<axis = 2>(context)
    features = Concat<axis = 1>(loudness, proposal_loudness, flat_compressed, flat_context)
    scaled_kernel = Mul(own_kernel, feature_scales)
    ordered_kernel = Gather(scaled_kernel, feature_order)
    offset = MatMul(feature_offsets, own_kernel)
    offset_bias = Add(own_bias, offset)
    own_drive = Gemm(features, ordered_kernel, offset_bias)
    own = Relu(own_drive)

    own_by_hop = Reshape(own, by_hop)
    told = MatMul(own_by_hop, shared_kernel)
    biased_told = Add(told, shared_bias)
    mean_told = MatMul(share, biased_told)
    told_shape = Shape(told)
    heard = Expand(mean_told, told_shape)
    frames = Concat<axis = 2>(own_by_hop, heard)
    all_frames = Concat<axis = 0>(last, frames)
    earlier = Slice(all_frames, first_axis, minus_one, first_axis)
    next_last = Slice(all_frames, minus_one, no_end, first_axis)
    pairs = Concat<axis = 2>(earlier, frames)
    flat_pairs = Flatten<axis = 2>(pairs)
    local_drive = Gemm(flat_pairs, convolution_kernel, convolution_bias)
    local = Relu(local_drive)

    {input_weights}
    {memory_weights}
    ordered_bias = Gather(lstm_input_bias, gate_order)
    shifted_bias = Add(ordered_bias, forget_shift)
    both_biases = Pad(shifted_bias, no_memory_bias)
    gate_biases = Unsqueeze(both_biases, first_axis)
    local_by_hop = Reshape(local, by_hop)
    outputs, next_hidden, next_cell = LSTM<hidden_size = {memory}>(
        local_by_hop, input_weights, memory_weights, gate_biases, "", hidden, cell
    )
    remembered = Flatten<axis = 3>(outputs)
    known = Concat<axis = 1>(remembered, local, own)
    head_drive = Gemm(known, head_kernel, head_bias)
    thoughts = Relu(head_drive)
    decided = Gemm(thoughts, decision_kernel, decision_bias)
    choice, keep, free, gate = Split<axis = 1>(decided, decision_parts)

    # A blend of the remainders in each bin, damped. Softmax would transpose twice, so it is spelt out.
    choice_slopes = Tile(choice_slope, view_count)
    quietness = Mul(loudness, choice_slopes)
    flat_preference = Sub(choice, quietness)
    preference = Reshape(flat_preference, by_view)
    greatest = ReduceMax<axes = [1]>(preference)
    below_zero = Sub(preference, greatest)
    odds = Exp(below_zero)
    all_odds = ReduceSum<keepdims = 0>(odds, second_axis)
    weighted = Mul(odds, remainders)
    summed = ReduceSum<keepdims = 0>(weighted, third_axis)
    blend = Div(summed, all_odds)
    {blend_loudness}
    damping = Mul(blend_loudness, damping_slope)
    keenness = Add(keep, two)
    keep_drive = Sub(keenness, damping)
    kept = Sigmoid(keep_drive)
    damped = Mul(kept, blend)
    damped_by_row = Transpose<perm = [1, 0, 2]>(damped)
    flat_damped = Flatten(damped_by_row)
    decoder_step = Mul(decoder_change, slow)
    decoder = Add(fourier_decoder, decoder_step)
    clean = Gemm<beta = 0.3>(flat_damped, decoder, free)
    flat_views = Flatten<axis = 2>(views)
    span = Slice(flat_views, span_start, span_end, second_axis)
    removed = Sub(span, clean)

    # The high-pass's tail, as in tail.py.
    reading_step = Mul(reading_change, one_tenth)
    reading = Add(first_reading, reading_step)
    expected = MatMul(forecast, reading)
    gain_drive = Gemm(thoughts, gain_decision_kernel, gain_decision_bias)
    flat_gains = Sigmoid(gain_drive)
    gains = Reshape(flat_gains, by_hop)
    flat_readings = MatMul(removed, reading)
    readings = Reshape(flat_readings, by_hop)
    first_tail = Squeeze(tail_state, first_axis)
    next_tail, tails_by_hop = Scan<num_scan_inputs = 2, body = follow_tail (
        float[channels, {tail}] tail, float[channels, {tail}] gain, float[channels, {tail}] read
    ) => (float[channels, {tail}] tail_after, float[channels, {tail}] tail_before) {{
        innovation = Gemm<alpha = -1.0>(tail, expected, read)
        correction = Mul(gain, innovation)
        tail_after = Gemm(tail, onward, correction)
        tail_before = Identity(tail)
    }}>(first_tail, gains, readings)
    tails = Flatten<axis = 2>(tails_by_hop)
    unforeseen = Gemm<alpha = -1.0>(tails, forecast, removed)
    surprise = MatMul(unforeseen, slow_shapes)
    scaled_surprise = Mul(surprise, three_tenths)
    # Eight wide, so that no logarithm falls outside a vector, where it would round otherwise.
    amounts = Concat<axis = 1>(scaled_surprise, tails, tails)
    amount_squares = Mul(amounts, amounts)
    floored_amounts = Add(amount_squares, one_tenth)
    all_sizes = Log(floored_amounts)
    sizes = Slice(all_sizes, first_axis, minus_tail, second_axis)
    evidence = Concat<axis = 1>(thoughts, sizes)
    judge_drive = Gemm(evidence, judge_kernel, judge_bias)
    judgement = Relu(judge_drive)
    doubt = Sub(trust_decision_bias, trust_shift)
    trust_drive = Gemm(judgement, trust_decision_kernel, doubt)
    trust = Sigmoid(trust_drive)
    replaced = Mul(trust, surprise)
    ungated = Gemm<alpha = -1.0, transB = 1>(replaced, slow_shapes, removed)

    gate_drive = Mul(gate, two)
    soft_gate = Sigmoid(gate_drive)
    opening = HardSigmoid<alpha = {gate_slope}, beta = {gate_shift}>(soft_gate)
    gated = Mul(opening, ungated)
    faded = Mul(gated, fade)
    artifact = Reshape(faded, by_hop)
    next_tail_state = Unsqueeze(next_tail, first_axis)
    next_state_by_hop = Concat<axis = 2>(next_last, next_hidden, next_cell, next_tail_state)
    next_state = Squeeze(next_state_by_hop, first_axis)
}}
"""


def build_graph(
    weights: Mapping[str, Floats], constants: Mapping[str, Floats | float], layout: Layout
) -> onnx.ModelProto:
    """The weights are stored as they are, under their names, so that training can go on from the file."""
    text = _GRAPH.format(
        views=VIEWS,
        frame=FRAME,
        context=CONTEXT,
        tail=TAIL_STATE,
        state=layout.frame_features + 2 * layout.memory + TAIL_STATE,
        span=layout.span,
        memory=layout.memory,
        gate_slope=1 + 2 * layout.gate_overshoot,
        gate_shift=-layout.gate_overshoot,
        input_weights=_lstm_weights("input_weights", "lstm_input_kernel"),
        memory_weights=_lstm_weights("memory_weights", "lstm_memory"),
        loudness=_log_power("loudness", "remainders"),
        proposal_loudness=_log_power("proposal_loudness", "proposals"),
        blend_loudness=_log_power("blend_loudness", "blend"),
    )
    model = onnx.parser.parse_model(f'<ir_version: {IR_VERSION}, opset_import: ["" : {OPSET}]>{text}')
    for values, kind in (({**weights, **constants, **_factors(layout)}, np.float32), (_places(layout), np.int64)):
        model.graph.initializer.extend(
            onnx.numpy_helper.from_array(np.asarray(value, dtype=kind), name) for name, value in values.items()
        )
    return model


def _log_power(result: str, spectra: str) -> str:
    """A product adds the two parts and the floor, in a sixth of the time that ReduceSum takes."""
    return f"""
        {spectra}_squares = Mul({spectra}, {spectra})
        {spectra}_flat_squares = Flatten({spectra}_squares)
        {spectra}_power = Gemm(both_parts, {spectra}_flat_squares, power_floor)
        {spectra}_log_power = Log({spectra}_power)
        {result} = Reshape({spectra}_log_power, {spectra}_by_row)
    """


def _lstm_weights(result: str, kernel: str) -> str:
    return f"""
        {kernel}_rows = Transpose({kernel})
        {kernel}_ordered = Gather({kernel}_rows, gate_order)
        {result} = Unsqueeze({kernel}_ordered, first_axis)
    """


def _feature_counts(layout: Layout) -> list[int]:
    """Loudness of the remainders and of the proposals, shapes of the signal and of the proposals, and the context."""
    bins, proposals = layout.bins, VIEWS - 1
    return [VIEWS * bins, proposals * bins, 2 * bins, proposals * 2 * layout.eye_bins, CONTEXT]


def _feature_order(layout: Layout) -> list[int]:
    """The graph has the real parts of all shapes before the imaginary ones. In training they take turns."""
    counts = _feature_counts(layout)
    remainders, proposals, signal, eyes, context = np.split(np.arange(sum(counts)), np.cumsum(counts[:-1]))
    eyes_by_part = eyes.reshape(-1, 2, layout.eye_bins).swapaxes(0, 1).reshape(2, -1)
    shapes = np.hstack([signal.reshape(2, -1), eyes_by_part]).ravel()
    return np.concatenate([remainders, proposals, shapes, context]).tolist()


def _factors(layout: Layout) -> dict[str, Floats | float]:
    counts = _feature_counts(layout)
    return {
        "feature_scales": np.repeat([0.3, 0.3, 1, 1, 1], counts)[:, None],
        "feature_offsets": np.repeat([0.0, 1, 0, 0, 0], counts),
        "forget_shift": np.repeat([0.0, 0, 1, 0], layout.memory),
        "both_parts": np.ones((1, 2)),
        "one_tenth": 0.1,
        "three_tenths": 0.3,
        "two": 2,
    }


def _places(layout: Layout) -> dict[str, object]:
    """Shapes, axes and indices."""
    bins, memory = layout.bins, layout.memory
    return {
        "first_axis": [0],
        "second_axis": [1],
        "third_axis": [2],
        "minus_one": [-1],
        "minus_tail": [-TAIL_STATE],
        "no_end": [2**31],
        "view_count": [VIEWS],
        "frame_by_part": [FRAME, 2, bins],
        "by_frame": [-1, FRAME],
        "by_part": [0, 0, -1],
        "by_view": [-1, VIEWS, bins],
        "by_part_and_view": [2, -1, VIEWS, bins],
        "remainders_by_row": [-1, VIEWS * bins],
        "proposals_by_row": [-1, (VIEWS - 1) * bins],
        "blend_by_row": [-1, bins],
        "feature_order": _feature_order(layout),
        "eye_bins": [layout.eye_bins],
        "span_start": [layout.span_start],
        "span_end": [layout.span_start + layout.span],
        "state_parts": [layout.frame_features, memory, memory, TAIL_STATE],
        "signal_and_proposals": [1, VIEWS - 1],
        "decision_parts": [VIEWS * bins, bins, layout.span, 1],
        "gate_order": np.arange(4 * memory).reshape(4, memory)[[0, 3, 1, 2]].ravel(),  # ONNX has them in another
        "no_memory_bias": [0, 4 * memory],
    }
