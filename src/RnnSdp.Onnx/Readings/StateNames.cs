namespace RnnSdp.Onnx.Readings;

/// <summary>
/// What the names of inputs and outputs suggest about state. They only choose among pairs that the graph allows.
/// </summary>
internal static class StateNames
{
    /// <summary>Only so many characters of a name are looked at, which limits the work that a very long name can cause.</summary>
    private const int MostCharacters = 200;

    /// <summary>Words that only say whether a tensor comes before or after a step.</summary>
    private static readonly string[] BeforeOrAfterWords =
    [
        "in", "out", "input", "output", "next", "new", "n", "prev", "previous", "old",
        "init", "initial", "final", "past", "present",
    ];

    private static readonly string[] StateWords =
        ["hidden", "state", "states", "memory", "mem", "cache", "carry", "recurrent", "hxs"];

    /// <summary>These name a state only alone or beside a part of a network. Otherwise they are as in <c>temp_c</c>.</summary>
    private static readonly string[] ShortWords = ["h", "c", "cell"];

    /// <summary>Words for a part of a network, or for a step or a direction in it.</summary>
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

    /// <summary>
    /// Whether two names are those of one quantity before and after a step, as <c>h_in</c> and <c>h_out</c>, <c>c0</c> and
    /// <c>cn</c>, or <c>state</c> and <c>nextState</c> are.
    /// </summary>
    public static bool Match(string input, string output)
    {
        string[] inputWords = Words(input);
        string[] outputWords = Words(output);

        // A name such as input_1 leaves only a number, and "input" leaves no word at all. Neither names a quantity.
        if (inputWords.All(IsNumber))
        {
            return false;
        }

        // Words has dropped the n of a name such as c_n, so the 0 of c0 may have no counterpart.
        bool matchesWithoutZero = inputWords[^1] == "0" && inputWords.SkipLast(1).SequenceEqual(outputWords);
        return inputWords.SequenceEqual(outputWords) || matchesWithoutZero;
    }

    /// <summary>Whether a name is a usual one for state, such as <c>hidden</c>, <c>hx</c> or <c>lstm_c_1</c>.</summary>
    public static bool LooksLikeState(string name)
    {
        string[] words = Words(name);
        if (words.Any(StateWords.Contains) || Split(name).Any(IsPyTorchState))
        {
            return true;
        }

        return words.Any(ShortWords.Contains) && words.Except(ShortWords).Except(PartWords).All(IsNumber);
    }

    /// <summary>Whether a name has any word for state. That is enough to ask the user, but not to decide.</summary>
    public static bool MayBeState(string name) => Words(name).Any(word => StateWords.Contains(word) || ShortWords.Contains(word));

    /// <summary>Whether a name may be a sensor's, as <c>robot_state</c> may: it has no word for memory except "state".</summary>
    public static bool MayBeObserved(string name)
    {
        var otherWords = Words(name).Where(word => word is not ("state" or "states"));
        return !otherWords.Intersect([.. StateWords, .. ShortWords, "rnn", "gru", "lstm"]).Any();
    }

    /// <summary>Whether a name is just "state", which is what a policy's observation is often called.</summary>
    public static bool IsJustState(string name) => Words(name) is ["state" or "states"];

    /// <summary>Whether a name is that of a result, as <c>action</c> is and <c>action_state</c> is not.</summary>
    public static bool LooksLikeResult(string name) => Words(name).Any(ResultWords.Contains) && !LooksLikeState(name);

    /// <summary>Whether a name is that of an input that repeats an earlier result, such as <c>prev_action</c>.</summary>
    public static bool LooksLikePreviousResult(string name) =>
        Split(name).Any(word => word is "prev" or "previous" or "last" or "past" or "old");

    private static bool IsNumber(string word) => char.IsDigit(word[0]);

    private static bool IsPyTorchState(string word) => word is "hx" or "hn" or "cx" or "cn";

    /// <summary>The words of a name, without all that only says "before" or "after". So <c>hx</c> and <c>hn</c> give h.</summary>
    private static string[] Words(string name)
    {
        var words = Split(name).Where(word => !BeforeOrAfterWords.Contains(word));
        return [.. words.Select(word => IsPyTorchState(word) ? word[..1] : word)];
    }

    /// <summary>
    /// Splits a name into runs of letters or of digits, in lower case: <c>nextState_0</c> gives next, state, 0.
    /// </summary>
    private static string[] Split(string name)
    {
        var spaced = new System.Text.StringBuilder();
        for (int i = 0; i < Math.Min(name.Length, MostCharacters); i++)
        {
            if (i > 0 && StartsWord(name[i - 1], name[i]))
            {
                spaced.Append(' ');
            }

            spaced.Append(char.IsLetterOrDigit(name[i]) ? name[i] : ' ');
        }

        return spaced.ToString().ToLowerInvariant().Split(' ', StringSplitOptions.RemoveEmptyEntries);
    }

    private static bool StartsWord(char previous, char current) =>
        char.IsDigit(current) != char.IsDigit(previous) || (char.IsUpper(current) && char.IsLower(previous));
}
