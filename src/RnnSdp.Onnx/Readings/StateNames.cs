namespace RnnSdp.Onnx.Readings;

/// <summary>
/// What the names of inputs and outputs suggest about state. They only choose among pairs that the graph allows.
/// </summary>
internal static class StateNames
{
    private static readonly string[] Sides =
    [
        "in", "out", "input", "output", "next", "new", "n", "prev", "previous", "old",
        "init", "initial", "final", "past", "present",
    ];

    private static readonly string[] StateWords =
        ["hidden", "state", "states", "memory", "mem", "cache", "carry", "recurrent", "hxs"];

    /// <summary>These name a state only alone or beside a part of a network. Otherwise they are as in <c>temp_c</c>.</summary>
    private static readonly string[] ShortWords = ["h", "c", "cell"];

    private static readonly string[] PartWords =
    [
        "rnn", "gru", "lstm", "layer", "l", "t", "tm", "f", "b", "fw", "bw", "enc", "dec", "encoder", "decoder", "actor",
        "critic", "policy", "model", "net", "last",
    ];

    private static readonly string[] ResultWords =
    [
        "action", "actions", "act", "command", "commands", "cmd", "control", "torque", "torques", "steer", "steering", "throttle",
        "logits", "probs", "prediction", "pred", "estimate", "audio",
    ];

    /// <summary>As in <c>h_in</c> and <c>h_out</c>, <c>c0</c> and <c>cn</c>, or <c>state</c> and <c>nextState</c>.</summary>
    public static bool Match(string input, string output)
    {
        string[] a = Words(input), b = Words(output);
        return a.Any(word => !char.IsDigit(word[0])) && (a.SequenceEqual(b) || (a[^1] == "0" && a.SkipLast(1).SequenceEqual(b)));
    }

    public static bool LooksLikeState(string name) =>
        Words(name).Any(StateWords.Contains) || Split(name).Any(word => word is "hx" or "cx" or "hn" or "cn")
        || (MayBeState(name) && Words(name).Except(ShortWords).Except(PartWords).All(word => char.IsDigit(word[0])));

    /// <summary>Enough to ask the user, but not to decide.</summary>
    public static bool MayBeState(string name) => Words(name).Any(word => StateWords.Contains(word) || ShortWords.Contains(word));

    /// <summary>As in <c>robot_state</c>: its only word for state is one that an observation has too.</summary>
    public static bool MayBeObserved(string name) =>
        Words(name).Where(word => word is not ("state" or "states")).ToArray() is var rest
        && !rest.Intersect([.. StateWords, .. ShortWords, "rnn", "gru", "lstm"]).Any();

    public static bool MayBeObservation(string name) => Words(name) is ["state" or "states"];

    /// <summary>As in <c>action</c>, but not <c>action_state</c>.</summary>
    public static bool LooksLikeResult(string name) => Words(name).Any(ResultWords.Contains) && !LooksLikeState(name);

    /// <summary>As in <c>prev_action</c>: an input that repeats an earlier result.</summary>
    public static bool LooksLikeEcho(string name) =>
        Split(name).Any(word => word is "prev" or "previous" or "last" or "past" or "old");

    /// <summary>Without the words that only say "before" or "after".</summary>
    private static string[] Words(string name) =>
        [.. Split(name).Where(word => !Sides.Contains(word))
            .Select(word => word is "hx" or "hn" or "cx" or "cn" ? word[..1] : word)];

    /// <summary>Runs of letters or of digits, split at capitals.</summary>
    private static string[] Split(string name)
    {
        var spaced = name.Take(200).SelectMany((c, i) => !char.IsLetterOrDigit(c) ? " "
            : i > 0 && (char.IsDigit(c) != char.IsDigit(name[i - 1]) || (char.IsUpper(c) && char.IsLower(name[i - 1]))) ? $" {c}"
            : $"{c}");
        return string.Concat(spaced).ToLowerInvariant().Split(' ', StringSplitOptions.RemoveEmptyEntries);
    }
}
